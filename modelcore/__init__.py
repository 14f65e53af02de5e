"""Probability models for simulation inputs."""
