"""Resilience of a wireless link that lives on a secret-key budget."""
