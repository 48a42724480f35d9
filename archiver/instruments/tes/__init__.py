"""Mars Global Surveyor Thermal Emission Spectrometer."""
