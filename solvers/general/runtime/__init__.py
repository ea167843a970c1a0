"""The numerics of a generated solver. They need mpmath alone, and are copied into each stand-alone module."""
