"""The longer texts of ``--help``."""

USAGE = "%(prog)s IMAGE [IMAGE ...] -o LABELS [options]"
IMAGES = "TIFF, PNG, JPEG, NIfTI, NRRD, MetaImage, MRC, DICOM, OME-Zarr, CZI, ND2, LIF, or a folder of slices"
LABELS = (
    ".tif, .ome.tif, .png, .nii.gz, .nrrd, .seg.nrrd, .mha, .ome.zarr; .dcm for DICOM SEG, .rtstruct.dcm for "
    "RTSTRUCT, or .zip for ImageJ's ROIs"
)

DESCRIPTION = """\
Find the objects in a 2D or 3D image, and write a label image: 0 for the
background, and its own number for each object. With no further options the
settings are chosen from the image; -v prints them.

examples:
  sobolev-rc cells.tif -o labels.tif --overlay check.png --table cells.csv
  sobolev-rc *.tif -o results/ --table all.csv --objects elongated --same-settings
  sobolev-rc ct/ -o lesion.seg.nrrd --point nodule=212,305,41 --mesh lesion.stl
  sobolev-rc *.tif -o results/ --learn example.tif its_labels.tif
  sobolev-rc spots.tif -o labels.tif --energy deconvolution:psf=2,noise=poisson
  sobolev-rc pet/ -o lesion.nrrd --point 80,64,41 --psf auto --uncertainty --table lesion.csv"""

EPILOG = """\
Lengths are in pixels of the finest axis. Write a list as 1x1x3, in the order
x, y, z. The values shown below are the defaults.

seeds (where the outlines start):
  auto                                  chosen from the image
  otsu:sigma=1,split=false              a threshold; split separates touching objects
  local-maxima:sigma=4,radius=3         a small ball on each bright spot
  blobs:min_radius=3,max_radius=20      a ball in each round object
  bubbles:radius=5,distance=20          a grid of balls
  rectangle:margin=5                    one box that shrinks onto the objects

energies (what a good outline is); each also takes weight=NUMBER.
A model of the image, which replaces the chosen one:
  constant:noise=squared                each object has one brightness
  smooth:radius=7,noise=squared         brightness or lighting varies slowly
  local-fitting:sigma=4                 the same, with a soft window
  contrast:radius=10,level=0.5          each object against its own surroundings
  walls:sigma=1.5,dark=true             borders on the walls between cells
  deconvolution:psf=SIGMA|FILE          the true size of blurred objects
      noise is squared (the same everywhere), gaussian (differs between
      objects) or poisson (photon counts)
  tissues:count=4                       the background has several brightnesses
  cost-map:probabilities=FILE           refine a network's output; or costs=FILE
Smoothing, which replaces the chosen one; --smoothness is its weight:
  curvature:radius=4, length            smooth or short outlines
  smoothness:radius=4                   smooth outlines that do not shrink
  particles:potential=spring,radius=4   forces between an outline's points; or exponential, centre-of-mass
Added to the rest:
  edges:sigma=1                         move to the steepest point of an edge
  balloon, outward                      grow into bright pixels; grow everywhere
  vector-field:field=FILE|1x0           follow a vector image, or one direction
  shape:template=FILE                   prefer the shape in a mask"""
