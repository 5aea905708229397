"""The paper's experiments, run through the service, as figures and tables."""
