"""What is done with a study's stored sessions: finding, mending and erasing subjects, and keeping the accounts."""
