"""What all models and tasks build on: results, mixtures, evidence and the executor. It knows no task or model."""
