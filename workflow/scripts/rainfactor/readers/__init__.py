"""Users' file formats, narrowed to gauge records and cubes."""
