"""Tables, sentences and plots, as reports show them and as files for a paper."""
