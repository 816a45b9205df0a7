"""The urn experiments of El-Gamal and Grether (1996): which urn, and how likely."""
