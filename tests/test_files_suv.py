"""PET in standardised uptake values."""

import math

import numpy as np
import pytest
from image_files import dicom, item
from pydicom import uid
from scenes import ball, rows

from itk_sobolev_rc import measure, read, write

pytestmark = pytest.mark.usefixtures("in_empty_folder")

HALF_LIFE = 6586.2
LESION = ball((16, 20, 20), (8, 10, 10), 12, spacing=(3, 2, 2))
COUNTS = (1000 + 9000 * LESION).astype("u2")
AFTER_AN_HOUR = 70_000 / (350e6 * 0.5 ** (3600 / HALF_LIFE))  # SUV for each Bq/mL.


def pet(counts=COUNTS, **changes):
    """70 kg and 350 MBq, scanned an hour after the injection. Each slice has its own slope."""
    drug = dict(RadionuclideTotalDose=350e6, RadionuclideHalfLife=HALF_LIFE, RadiopharmaceuticalStartTime="090000")
    drug |= {key: changes.pop(key) for key in list(changes) if key.startswith("Radio")}
    tags = dict(SOPClassUID=uid.PositronEmissionTomographyImageStorage, Modality="PT", PixelSpacing=[2, 2])
    tags |= dict(Units="BQML", DecayCorrection="START", CorrectedImage=["DECY", "ATTN"], PatientWeight=70)
    tags |= dict(SeriesDate="20200102", SeriesTime="100000", AcquisitionDate="20200102", AcquisitionTime="100200")
    tags |= dict(RadiopharmaceuticalInformationSequence=[item(**drug)]) | changes
    return [
        dicom(f"pet/{k}", plane * (1 + k % 2), RescaleSlope=1 / (1 + k % 2), ImagePositionPatient=[0, 0, 3 * k], **tags)
        for k, plane in enumerate(counts)
    ]


@pytest.mark.parametrize(
    ("changes", "factor"),
    [
        ({}, AFTER_AN_HOUR),
        ({"DecayCorrection": "ADMIN", "RadiopharmaceuticalStartTime": None}, 70_000 / 350e6),
        ({"Units": "GML", "PatientWeight": None}, 1),
        (
            {"RadiopharmaceuticalStartDateTime": "20200102090000.00+0100", "RadiopharmaceuticalStartTime": None},
            AFTER_AN_HOUR,
        ),
        ({"RadiopharmaceuticalStartTime": "233000", "SeriesTime": "003000"}, AFTER_AN_HOUR),
        ({"SeriesDate": None, "AcquisitionDate": None}, AFTER_AN_HOUR),
        ({"SeriesTime": "150000", "AcquisitionTime": "100000"}, AFTER_AN_HOUR),
        ({"SeriesTime": "150000", "FrameReferenceTime": 150_000, "ActualFrameDuration": 60_000}, AFTER_AN_HOUR),
        ({"DecayCorrection": "NONE", "AcquisitionTime": "095930", "ActualFrameDuration": 60_000}, AFTER_AN_HOUR),
        (
            {"RadionuclideHalfLife": 282_276, "RadiopharmaceuticalStartDateTime": "20191230100000"},
            70_000 / (350e6 * 0.5 ** (3 * 86400 / 282_276)),
        ),
    ],
)
def test_each_way_to_state_the_decay(changes, factor):
    pet(COUNTS[7:9], **changes)
    assert read("pet", suv=True).pixels == pytest.approx(factor * COUNTS[7:9], rel=1e-5)
    assert (read("pet").pixels == COUNTS[7:9]).all()


def test_philips_counts():
    for k, one in enumerate(pet(COUNTS[7:9], Units="CNTS", Manufacturer="Philips Medical Systems")):
        one.add_new((0x7053, 0x1000), "UN", b"0.0004")
        one.save_as(f"pet/{k}")
    assert read("pet", suv=True).pixels == pytest.approx(0.0004 * COUNTS[7:9])


def test_doubts_are_warnings():
    pet(COUNTS[7:9], RadiopharmaceuticalStartDateTime="20110507090000", CorrectedImage=["DECY"])
    with (
        pytest.warns(UserWarning, match="not corrected for attenuation"),
        pytest.warns(UserWarning, match="times of day"),
    ):
        assert read("pet", suv=True).pixels == pytest.approx(AFTER_AN_HOUR * COUNTS[7:9], rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"PatientWeight": None}, "Patient's Weight (0010,1030), which is missing"),
        ({"PatientWeight": 0}, "Patient's Weight (0010,1030), which is 0"),
        ({"PatientWeight": 70_000}, "in kg"),
        ({"RadionuclideTotalDose": None}, "Radionuclide Total Dose (0018,1074), which is missing"),
        ({"RadionuclideTotalDose": 350}, "in Bq"),
        ({"RadionuclideHalfLife": None}, "Radionuclide Half Life"),
        ({"RadionuclideHalfLife": 282_276}, "lasts for days"),
        ({"RadiopharmaceuticalStartTime": None}, "Radiopharmaceutical Start Time"),
        ({"RadiopharmaceuticalStartTime": "113000"}, "shortly before the scan"),
        ({"SeriesTime": None, "AcquisitionTime": None}, "Series Time"),
        ({"DecayCorrection": None}, "Decay Correction"),
        ({"Units": "CNTS"}, "values in Bq/mL"),
        ({"Units": "GML", "SUVType": "LBM"}, "not by body weight"),
        ({"Modality": "CT"}, "needs a PET"),
    ],
)
def test_what_is_missing_is_named(refused, changes, words):
    pet(COUNTS[7:9], **changes)
    refused(words, "pet", "-o", "l.nrrd", "--suv")


def test_maximum_mean_and_peak(command, refused):
    counts = COUNTS.copy()
    counts[8, 10, 10] = 30_000
    pet(counts)
    write("lesion.nrrd", LESION, like=read("pet"))
    command("pet", "-o", "l.nrrd", "--suv", "--init", "lesion.nrrd", "--max-iterations", 0, "--table", "t.csv")
    (row,) = rows("t.csv")
    assert float(row["suv_max"]) == pytest.approx(30_000 * AFTER_AN_HOUR)
    assert float(row["suv_mean"]) == pytest.approx(counts[LESION].mean() * AFTER_AN_HOUR)
    assert float(row["suv_peak"]) == pytest.approx(
        (10_000 + 20_000 * 0.012) * AFTER_AN_HOUR, rel=1e-3
    )  # 12 µL in 1 mL.
    refused("not a PET in DICOM", "lesion.nrrd", "-o", "m.nrrd", "--suv")


def test_the_peak_of_a_small_lesion_takes_in_its_surroundings_but_nothing_beyond_the_image():
    counts = np.full(COUNTS.shape, 1000, "u2")
    counts[8, 10, 10] = 30_000
    pet(counts)
    labels = (counts > 1000).astype(int)
    labels[0, 0, 0] = 2
    peaks = measure(labels, read("pet", suv=True))["suv_peak"]
    assert peaks / AFTER_AN_HOUR == pytest.approx([1000 + 29_000 * 0.012, 1000], rel=1e-3)
    assert math.isnan(measure(labels[8:9], read("pet/8", suv=True))["suv_peak"][0])
