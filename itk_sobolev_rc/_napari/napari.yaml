name: itk-sobolev-rc
display_name: Sobolev Region Competition
categories: [Segmentation, IO, Measurement]
contributions:
  commands:
    - id: itk-sobolev-rc.panel
      title: Outline, find or learn objects
      python_name: itk_sobolev_rc._napari.widgets.panel:Panel
    - id: itk-sobolev-rc.read
      title: Open a medical or microscope image
      python_name: itk_sobolev_rc._napari.reader:reader_for
  widgets:
    - command: itk-sobolev-rc.panel
      display_name: Segment
  menus:
    napari/layers/segment:
      - command: itk-sobolev-rc.panel
  readers:
    - command: itk-sobolev-rc.read
      accepts_directories: true
      filename_patterns: [
        "*.dcm", "*.ima", "*DICOMDIR", "*.nii", "*.nii.gz", "*.hdr", "*.img", "*.nrrd", "*.nhdr", "*.mha", "*.mhd",
        "*.mrc", "*.mnc", "*.gipl", "*.vtk", "*.tif", "*.tiff", "*.ome", "*.lsm", "*.czi", "*.nd2", "*.lif", "*.zarr",
      ]
