"""Open a .seg.nrrd with 3D Slicer's own code. Describe it in segments.json, and save it again with a point in each."""

import json
import sys
from pathlib import Path

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy


def added(scene, node):
    scene.AddNode(node)
    return node


def centres(segment):
    """Of its voxels, in RAS."""
    image, matrix = segment.GetRepresentation("Binary labelmap"), vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    values = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions()[::-1])
    indices = np.argwhere(values == segment.GetLabelValue())[:, ::-1] + image.GetExtent()[::2]
    return [matrix.MultiplyDoublePoint([*index, 1])[:3] for index in indices.tolist()]


def meanings(segment, terminologies):
    """Of its type and its region, as Slicer parses them."""
    entry = slicer.vtkSlicerTerminologyEntry()
    if not (segment.HasTerminology() and terminologies.DeserializeTerminologyEntry(segment.GetTerminology(), entry)):
        return {}
    return {"type": entry.GetTypeObject().GetCodeMeaning(), "region": entry.GetRegionObject().GetCodeMeaning()}


def main(path):
    scene, terminologies = slicer.vtkMRMLScene(), slicer.vtkSlicerTerminologiesModuleLogic()
    node, points = added(scene, slicer.vtkMRMLSegmentationNode()), added(scene, slicer.vtkMRMLMarkupsFiducialNode())
    storage = added(scene, slicer.vtkMRMLSegmentationStorageNode())
    storage.SetFileName(path)
    assert storage.ReadData(node)
    found = []
    for number in range(node.GetSegmentation().GetNumberOfSegments()):
        segment = node.GetSegmentation().GetNthSegment(number)
        own = {"name": segment.GetName(), "colour": segment.GetColor(), "ras": centres(segment)}
        found.append(own | meanings(segment, terminologies))
        points.AddControlPoint(own["ras"][0], own["name"])
    Path("segments.json").write_text(json.dumps(found))

    point_storage = added(scene, slicer.vtkMRMLMarkupsFiducialStorageNode())
    for saver, saved, name in ((storage, node, "saved.seg.nrrd"), (point_storage, points, "saved.fcsv")):
        saver.SetFileName(name)
        assert saver.WriteData(saved)


if __name__ == "__main__":
    main(sys.argv[1])
