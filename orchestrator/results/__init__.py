"""What a run measured, the folder that keeps it, and reading it back."""
