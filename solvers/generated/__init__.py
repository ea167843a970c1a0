"""Written by `wishart generate`. Do not edit."""
