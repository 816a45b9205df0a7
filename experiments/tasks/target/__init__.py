"""Target prediction under outlier risk (Kayaba 2013, chapter 3 and appendix B)."""
