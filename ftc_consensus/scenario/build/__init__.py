"""From a document to a Scenario, with one module for each of its sections."""
