"""Problems that tie each voxel to a temperature of its own: stages in time, and reactions."""
