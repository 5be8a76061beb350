"""What would happen with another plan, other limits or other inputs."""
