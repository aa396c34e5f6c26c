"""What a run keeps on disk: the results folder, and the checkpoints from which it resumes."""
