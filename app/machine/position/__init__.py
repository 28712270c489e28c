"""Units, references, work zeros and saved positions."""
