"""Files in many forms, whole and damaged, for the readers."""
