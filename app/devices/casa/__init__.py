"""CASA Modular Systems SMCU: a stand-alone unit with two motors and five program slots."""
