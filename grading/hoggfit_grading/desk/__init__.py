"""The marking page: written answers by question, flags and appeals."""
