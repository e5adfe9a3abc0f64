"""From a CT series and two clicks to a NIfTI label map and volumes in millilitres, with SimpleITK.

The script first writes a DICOM series of a phantom: oblique, with thick slices, in Hounsfield units.

Usage: python sitk_ct_volumes.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from itk_sobolev_rc import outline

LESIONS = [((-18.0, 2.0, 4.0), 14.0), ((20.0, -6.0, -5.0), 10.0)]  # Centres and radii in millimetres.


def write_phantom(folder):
    size, spacing = (128, 128, 24), (0.9, 0.9, 2.5)
    direction = sitk.Euler3DTransform((0, 0, 0), 0.2, 0.0, 0.1).GetMatrix()
    origin = -np.reshape(direction, (3, 3)) @ (np.multiply(size, spacing) / 2)
    space = sitk.PhysicalPointSource(sitk.sitkVectorFloat64, size, origin, spacing, direction)
    position = sitk.GetArrayViewFromImage(space)
    values = np.where(np.hypot(position[..., 0], position[..., 1]) < 48, -90.0, -1000.0)  # Fat in air.
    for centre, radius in LESIONS:
        values[np.linalg.norm(position - centre, axis=-1) < radius] = -10
    volume = sitk.GetImageFromArray((values + np.random.default_rng(0).normal(0, 25, values.shape)).astype(np.int16))
    volume.CopyInformation(space)

    folder.mkdir(exist_ok=True)
    writer = sitk.ImageFileWriter()
    writer.KeepOriginalImageUIDOn()
    for z in range(size[2]):
        plane = volume[:, :, z]
        for tag, value in {
            "0008|0060": "CT",
            "0020|000d": "2.25.1",
            "0020|000e": "2.25.2",
            "0020|0013": str(z),
            "0020|0032": "\\".join(f"{v:.6f}" for v in volume.TransformIndexToPhysicalPoint((0, 0, z))),
            "0020|0037": "\\".join(f"{v:.9f}" for v in direction[0::3] + direction[1::3]),
        }.items():
            plane.SetMetaData(tag, value)
        writer.SetFileName(str(folder / f"{z:03}.dcm"))
        writer.Execute(plane)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    write_phantom(folder / "series")
    ct = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder / "series")))

    labels = outline(ct, [centre for centre, _ in LESIONS], physical=True).labels
    sitk.WriteImage(labels, str(folder / "lesions.nii.gz"))

    shapes = sitk.LabelShapeStatisticsImageFilter()
    shapes.Execute(labels)
    for label in shapes.GetLabels():
        print(f"lesion {label}: {shapes.GetPhysicalSize(label) / 1000:.2f} mL")
