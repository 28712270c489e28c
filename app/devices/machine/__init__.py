"""The async face of a controller: devices and axes in the owner's names, units and limits."""
