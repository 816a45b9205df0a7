"""Finite mixtures of subjects for any likelihood: the EC-EM hierarchy of El-Gamal and Grether (1996)."""
