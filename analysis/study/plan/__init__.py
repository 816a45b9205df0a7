"""How many subjects a study needs: refits of simulated sessions, scored against the truth. See docs/guide/plan.md."""
