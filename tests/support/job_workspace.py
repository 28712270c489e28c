"""The machine that jobs are made for in the tests of drafts and of the editor."""

WORKSPACE = """format = 2
[[devices]]
name = "Table"
kind = "genstepper"
port = "sim"
axes.x = { name = "X", unit = "mm", soft_limits = true, soft_min = -200.0, soft_max = 200.0 }
axes.y = { name = "Y", unit = "mm" }
[[devices]]
name = "Line"
kind = "ssc1u"
port = "sim"
simulator = { nodes = "1-3" }
axes.1 = { name = "Z", unit = "mm", io_names = { I1 = "Clamped", O1 = "Drill" } }
axes.2 = { name = "Fence", unit = "mm", soft_limits = true, soft_min = 0.0, soft_max = 3000.0 }
axes.3 = { name = "Turret", unit = "deg", rotary = true }
"""
