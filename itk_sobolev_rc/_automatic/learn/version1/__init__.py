"""Apply the models in files of version 1, which must go on giving the same labels. Nothing learns them any more.

A perceptron sees a pattern of samples around each pixel (``stencil``), and says how deep in an object the pixel lies
and how large that object is (``network``).
"""
