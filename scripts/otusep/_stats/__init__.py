"""The statistics that several questions share."""
