import pytest
from formats.support import close_to, refusal, written

from raptorsim.formats.loading import load_distribution


@pytest.mark.parametrize(
    "text",
    [
        "1,0.25,\n2,0.75,0.5\n9,,0.5",
        "1,0.25\n2,0.75,0.5\n9,0,0.5\n\n,,\n",
        "DEGREE\tLevel 1\tLevel 2\n1\t0,25\t\n2\t0,75\t0,5\n9\t\t0,5",
        "sep=;\nGrad;Ebene 2;Ebene 1\n1;;0,25\n2;0,5;0,75\n9;0,5;",
        'degree,a,b\n1,"0,25",-\n2,"0,75","0,5"\n9,n/a,"0,5"',
        "Design at 6 dB, k = 9500\n\ndegree,Ω2,Ω1\n9,0.25,\n2,0.25,0.375\n1,,0.125\nSource: my thesis",
        "My design,,\n1,25,\n2,75,50\n9,,50",
        "d,a,b,notes\n1,25%,,start\n2,75%,50%,\n9,,0.5,\nTotal,100%,100%,",
        ",,,\n,degree,level 1,level 2\n,1,0.25,\n,2,0.75,0.5\n,9,,0.5",
        ",degree,a,b\n0,1,0.25,\n1,2,0.75,0.5\n2,9,,0.5",
        "degree,1,2,9\nlevel 1,0.25,0.75,\nlevel 2,,0.5,0.5",
        "# degree level 1 level 2\n1.0e+00 2.5e-01 0\n2.0e+00 7.5e-01 .5\n9.0e+00 0 .5",
        "1.000,0.250,0.000\n2.000,0.750,0.500\n9.000,0.000,0.500",
        "| degree | a | b |\n|---|---|---|\n| 1 | 0.25 | |\n| 2 | 0.75 | 0.5 |\n| 9 | | 0.5 |",
    ],
)
def test_layouts(text, tmp_path):
    design = load_distribution(written(tmp_path / "Mine.CSV", text))
    assert list(design.levels) == close_to([{1: 0.25, 2: 0.75}, {2: 0.5, 9: 0.5}])
    assert design.name == "Mine"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,0.5\n2,0.4", "level 1 sums to 0.9,"),
        ("degree,a,b\n1,0.5,\n2,0.5,", "level 2 sums to 0,"),
        ("1,1.01\n2,-0.01", "line 2: degree 2 has the negative weight"),
        ("0,0.01\n1,0.99", "line 1: a degree must be a whole number from 1 to 10000, not 0"),
        ("2,0.5\n2,0.5", "line 2: degree 2 is repeated"),
        ("1,0.99\n2.5,0.01", "not 2.5"),
        ("1,0.99\n,0.01", "line 2"),
        ("1,0.99\n2,#REF!", "#REF!"),
        ("1,0.99\n#REF!,0.01", "#REF!"),
        ("1,0.99\n2,NaN", "NaN"),
        ("1,0.99\n66*,0.01*", "66*"),
        ('1,0.99\n"note\n2,0.01', "line 2: a quotation mark is not closed"),
        ("2;0,99\n1.000;0,01", "1.000 is ambiguous"),
        ("2;0,99\n1 200;0,01", "1 200 is ambiguous"),
        ("degree,p\n1,0,5\n2,0,5", "use semicolons with decimal commas"),
        ("1 0.5 1\n2 0.5", "write 0 for an empty cell"),
        ("1,49\n2,50\n3,1%", "give every cell the sign"),
        ("degree,a,b,mean\n1,1,1,1", "'mean' is not a level"),
        ("degree,node fraction,edge fraction\n1,0.5,0.35\n3,0.5,0.65", "'edge fraction' is not a level"),
        ('"","i","p"\n"1",1,0.5\n"2",99,0.5', "seems to number the rows"),
        ("degree,4 dB,6 dB\n1,1,1", "designs for 2 SNRs"),
        ("degree,level 1,level 3\n1,1,1", "do not number the levels"),
        ("degree,level 1\n", "no row with a degree"),
    ],
)
def test_errors_name_the_file_and_the_cause(text, cause, tmp_path):
    message = refusal(load_distribution, written(tmp_path / "bad.csv", text))
    assert "bad.csv: " in message and cause in message
