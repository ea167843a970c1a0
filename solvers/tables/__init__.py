"""Reading tables of numbers from files. Nothing here knows of spectra."""
