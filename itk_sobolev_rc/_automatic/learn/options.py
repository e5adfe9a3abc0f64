"""The options of ``segment`` for a model of any version. Stored models' labels depend on them.

The engine evens out the outlines, and under this merge threshold leaves the borders between objects. The cost map is
smooth already. With the L2 flow an object's outline does not depend on distant ones.
"""

MODEL_OPTIONS = {"gradient": "l2", "allow_fusion": False, "allow_fission": False, "merge_threshold": 1e9}
