from pathlib import Path

import openpyxl
import pytest
from support import quick_bench

import labapp
from labapp import Device
from labapp.acquisition.plans.plan import load_plan
from labapp.exchange.devices.files import save_devices

CLEAN = [
    Device(name="A-a", substrate="A", group="geätzt", channel="101", area=0.16, current_limit=0.01),
    Device(name="B-a", substrate="B", group="new", channel="102", area=0.09, current_limit=0.0125),
]
TABLES = [
    "name,substrate,group,channel,area,current_limit\nA-a,A,geätzt,101,0.16,0.01\nB-a,B,new,102,.09,0.0125\n",
    "sep=;\nList of Monday\n\nPIXEL;Sample;Batch;Relay;Area (mm²);Compliance [mA];Remarks\n"
    "a;A;geätzt;101,0;16;10;fine\n;;;;;;\na;B;new;102,0;9,0;12,5;\n",
    "Device\tSubstrate\tGroup\tCh.\tMask area / cm^2\tlimit_mA\r\n"
    "A-a \t A\tgeätzt\t101.0\t0,160\t10\r\n# second day\r\nB-a\tB\tnew\t(@102)\t9 mm2\t12,500\r\n",
    'Name,Substrate,Group,Channel,Area,Current limit\n,,,,[mm2],[mA]\n"A-a",A,"geätzt",101,16,10\n'
    'Name,Substrate,Group,Channel,Area,Current limit\nB-a,B,new,102,"9,0",0.0125 A',
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", TABLES)
def test_a_table_as_people_save_it_gives_the_clean_list(text, encoding):
    Path("list.csv").write_bytes(text.encode(encoding))
    assert labapp.load_devices("list.csv") == CLEAN == labapp.load_devices(text)


def test_a_workbook_with_a_title_merged_groups_and_a_sheet_of_notes():
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the batch"])
    sheet = workbook.create_sheet("pixels")
    for row in (
        ["Monday"],
        [],
        ["Pixel", "Group", "Channel", "Area (mm²)"],
        [1, "x", 101.0, 16],
        [2, None, 102, 9],
    ):
        sheet.append(row)
    sheet.merge_cells("B4:B5")
    workbook.save("list.xlsx")
    assert labapp.load_devices("list.xlsx", defaults={"area": 1.0, "max_voltage": 1.2}) == [
        Device(name="1", group="x", channel="101", area=0.16, max_voltage=1.2),
        Device(name="2", group="x", channel="102", area=0.09, max_voltage=1.2),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,0.1\nb,0.2", "no row of headings"),
        ("Group,Area\nx,1", "Row 1 has no heading for the devices' names"),
        ("Name,Area\n\na,1\nA,2", "Row 4: Two devices are named A"),
        ("Name,Channel\na,1\nb,01", "Row 3: a and b are both on channel 01"),
        ("Name,Area\na,big", "Row 2: The area takes a number, not 'big'"),
        ("Name,Area\na,0", "Row 2: The area must be above 0"),
        ("Name,Area\na,0,16", "Row 2 has 3 cells under 2 headings"),
        ("Name;Area\na;16,000", "Row 2: Is the area 16,000 meant as 16000 or 16.000"),
        ("Name;Area;Vmax\na;16.000;38,5", "Row 2: is 16.000 meant as 16000 or 16,000"),
        ("Name,Area (sq in)\na,1", "needs a unit such as cm²"),
        ("Name,Area in inches\na,1", "needs a unit such as cm²"),
        ("Name,Area\na,3 mA", "Row 2: The area takes a unit such as cm², not 'mA'"),
        ("Name,Area,Mask area\na,1,2", "both give the area"),
        ("Name,Area\n,1", "Row 2: The device has no name"),
        ("Name,Polarity\na,p-i-n", "Row 2: The polarity is normal or inverted"),
        ("Name,Vmin,Vmax\na,1.2,0.1", "Row 2: The lowest voltage is not below"),
        ("Name,Datasheet\na,KC200GX", "Row 2: a: There is no module 'KC200GX'"),
        ("Name,Area\na,1\nb,1\nEnd of list", "Row 4 holds only 'End of list'"),
        ("Name,Area\na,1\nTotal,1", "Row 3 looks like a total"),
        ("Name,Group\na,ge\ufffdtzt", "Row 2: The group has a damaged character"),
        ("Title\nName,Area", "no devices"),
    ],
)
def test_a_mistake_names_its_row_and_cause(text, cause):
    with pytest.raises(labapp.InputError, match=cause):
        labapp.load_devices(text)


def test_a_saved_list_reads_back_and_holds_no_formula():
    devices = [
        *CLEAN,
        Device(name="=1+1", group="-x", polarity="inverted", module="KC200GT", min_voltage=-0.1, area=1.234),
    ]
    save_devices(devices, Path("list.csv"))
    assert labapp.load_devices("list.csv") == devices
    assert "\n'=1+1" in Path("list.csv").read_text(encoding="utf-8-sig")


def test_a_plan_lists_devices_with_shared_defaults():
    Path("plan.toml").write_text(
        '[device_defaults]\narea = 0.16\ngroup = "control"\n'
        '[[devices]]\nname = "a"\nchannel = 101\n[[devices]]\nname = "b"\narea = 1\n[[steps]]\ndo = "sweep"'
    )
    expected = [
        Device(name="a", group="control", area=0.16, channel="101"),
        Device(name="b", group="control", area=1),
    ]
    assert load_plan("plan.toml").listed_devices() == labapp.load_devices("plan.toml") == expected


@pytest.mark.parametrize(
    ("devices", "cause"),
    [
        ([{"name": "a"}, {"name": "b", "area": -1}], r"devices\[2\].area: should be greater than 0"),
        ([{"name": "a"}, Device(name="a")], "Two devices are named a"),
        ([{"name": "a", "aera": 1}], "Did you mean 'area'"),
        ("list.csv", r"devices: .*list\.csv"),
    ],
)
def test_a_typed_list_is_checked(devices, cause):
    with pytest.raises(labapp.InputError, match=cause):
        load_plan({"devices": devices, "steps": [{"do": "sweep"}]})


def test_a_plan_names_a_file_of_devices_beside_it():
    Path("plans").mkdir()
    Path("plans/pixels.csv").write_text("Name,Area (mm²),Polarity\na,16,\nb,,normal\n", encoding="utf-8")
    Path("plans/day.toml").write_text(
        'Devices = "pixels.csv"\n[device_defaults]\narea = 1\n'
        '[[steps]]\ndo = "each"\nsteps = [{do = "sweep"}]',
        encoding="utf-8",
    )
    bench = quick_bench("sim-smu", device_defaults={"polarity": "inverted", "area": 2.0})
    assert load_plan("plans/day.toml").devices_on(bench) == [
        Device(name="a", area=0.16, polarity="inverted"),
        Device(name="b", area=1.0),
    ]
    Path("plans/pixels.csv").write_text("Name,Area\na,1\na,2\n", encoding="utf-8")
    with pytest.raises(labapp.InputError, match=r"day\.toml: devices: .*pixels\.csv: Row 3: Two devices"):
        load_plan("plans/day.toml")
