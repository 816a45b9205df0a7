"""The standard analysis of urn sessions: probit types for choices, and Tobit types for beliefs."""
