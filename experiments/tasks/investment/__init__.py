"""The investment game of Houser, Keane and McCabe (2004)."""
