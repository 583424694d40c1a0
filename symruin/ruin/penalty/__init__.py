"""The expected discounted penalty at ruin."""
