"""The virtual patient, who is given sound and nothing else."""
