import pytest

from stream_ir.errors import InputError

HEADER = "rater,object,value\n"
BODY = "ana,007,4.5\nbo,lamp,2\n"
VOTES = [("ana", "007", 4.5), ("bo", "lamp", 2.0)]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + BODY,
        BODY,
        (HEADER + BODY).replace("\n", "\r\n"),
        (HEADER + BODY).replace("\n", "\r"),
        (HEADER + BODY).replace("\n", ",\n"),
        *((HEADER + BODY).replace(",", mark) for mark in (";", "\t", "|", "::", " ", "   ", " , ")),
        *(BODY.replace(",", mark) for mark in (";", "\t", "|", "::", " ", ", ")),
        "ana;007;4,5\nbo;lamp;2\n",
        "sep=;\nrater;object;value\nana;007;4,5\nbo;lamp;2\n",
        "User ratings by item\nExported,2024\n\n" + HEADER + "ana,007,4.5\n,,\n \nbo,lamp,2",
        "Rating (1-5),Movie ID,note,USER_ID\n4.5,007,good,ana\n2,lamp,,bo\n",
        ",rater,object,value,score\n0,ana,007,4.5,1\n1,bo,lamp,2,1\n",
        '"rater","object","value"\n"ana" ,"007","4,5"\n"bo","lamp","2"\n',
        HEADER + 'ana,="007",4.5\nbo,lamp,2\n',
        "rater,object,value,comment\nana,007,4.5\nbo,lamp,2,dim\n",
    ],
)
def test_table_as_people_save_it_reads_like_a_clean_one(read, text):
    result = read(text)
    assert (result.rows, result.skipped) == (VOTES, 0)


def test_clean_file_has_no_notes(read):
    assert read(HEADER + BODY).notes == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n" + BODY, "line 1: cannot tell the rater and the object and the value"),
        ("user,item,rating,score\nana,x,1,2\n", "'rating'.* or 'score'.*--value-field"),
        ("rater,object,value,value\nana,x,1,2\n", "column 3.*column 4"),
        ("id,object,value\n1,x,1\n", "cannot tell the rater"),
        ("1,2,3,1700000000,5\n", "no header, and 5 columns"),
        ("ana,x,4,5\nbo,x,3,5\n", "column 4 .* does not look like the timestamp"),
        ("1,2,1700000000\n", "column 3 .* does not look like the value"),
        ("4.5,1,2\n3,1,3\n", "column 1 .* does not look like the rater"),
        ("ana,4\nbo,5\n", "too few columns"),
        ("", "no votes"),
        (HEADER, "no votes"),
    ],
)
def test_open_columns_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_fields_take_names_and_numbers(read):
    text = "c,b,a\n4.5,007,ana\n2,lamp,bo\n"
    numbers = {"rater_field": "3", "object_field": "2", "value_field": "1"}
    assert read(text, rater_field="A", object_field="b", value_field="1").rows == VOTES
    assert read(text, **numbers)[:3] == read(text.partition("\n")[2], **numbers)[:3]


def test_retraction_on_the_first_line_is_no_header(read):
    assert read("cy,x,null\n" + BODY).rows == [("cy", "x", None), *VOTES]


def test_bad_value_on_the_first_line_is_no_header(read):
    assert read("ana,x,n/a\n" + BODY)[::2] == (VOTES, 1)


def test_field_that_matches_no_column_is_refused(read):
    with pytest.raises(InputError, match="--timestamp-field=at is not among"):
        read(HEADER + BODY, timestamp_field="at")


def test_timestamp_column_can_be_turned_off(read):
    assert read("user,item,rating,time\na,b,1,slow\n", timestamp_field="none").times == [None]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (BODY, "read as rater, object, value"),
        ("user,wine,rating\n" + BODY, "took 'wine', the only column left, for the object"),
        ("user,item,rating,seen\na,b,1,2024-01-31\n", "--timestamp-field=4"),
        (HEADER + "NULL,x,1\n", "'NULL' was read as an id"),
        (HEADER + "a,1001.0,1\n", "looks like a formatted number"),
        (HEADER + "a,cafe\u0301,1\n", "composed form"),
        (HEADER + 'a,"x,1\nb,12",2\n', "holds a line break"),
        (HEADER + "ana,x,1\nAna,x,2\n", "line 3: the rater 'Ana' differs from 'ana' only in case"),
        (HEADER + "a,lamp,1\nb,lamp.,2\n", "'lamp.' differs from 'lamp'"),
        ("0,1,2\n" + BODY, "the header that pandas writes"),
        (HEADER + "a,9.78E+12,1\n", "rounded by a spreadsheet"),
    ],
)
def test_every_guess_is_told(read, text, note):
    assert note in read(text).notes


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("cy,x,", "the value is empty"),
        ("cy,x,NULL", "the value is 'NULL'"),
        ("cy,x,\\N", "write null to retract"),
        ("cy,x,good", "'good' is not a number"),
        ("cy,x,0_1", "'0_1' is not a number"),
        ("cy,x,NaN", "not finite"),
        ("cy,x,1e999", "not finite"),
        ("cy,x,7", "value 7 is outside the scale 1..5; correct it, or give a wider --scale"),
        (",x,3", "the rater is empty"),
        ("cy," + "é" * 129 + ",3", "longer than 256 bytes"),
        ("cy,x,4,5", "has 4 cells, not 3"),
        ("cy,3", "has 2 cells, not 3"),
        ('"cy,x,3', "quote that is not closed"),
        ("Total,,4.5", "row of totals"),
        ("rater,object,value", "header is repeated"),
    ],
)
def test_bad_row_is_skipped_with_its_line_and_cause(read, row, cause):
    result = read(HEADER + BODY.replace("\n", f"\n{row}\n", 1), "1..5")
    assert (result.rows, result.skipped) == (VOTES, 1)
    assert result.notes.startswith("votes line 3: ")
    assert cause in result.notes


def test_lines_are_counted_through_cells_that_span_them(read, small_blocks):
    result = read(HEADER + 'a,"' + "line\n" * 30 + 'end",1\n' + "b,x,?\n" * 2)
    assert result.rows == [("a", "line\n" * 30 + "end", 1.0)]
    assert "skipped 2 rows with no value: lines 33, 34" in result.notes


def test_quotes_that_are_only_text_stay_in_the_id(read):
    result = read('a\t"Weird" Al\t1\nb\t12" vinyl\t2\n')
    assert [name for _, name, _ in result.rows] == ['"Weird" Al', '12" vinyl']


def test_total_row_is_told_from_a_rater_called_total(read):
    assert read(HEADER + BODY * 2 + "Total,4,13\n").rows == VOTES * 2
    assert read(HEADER + BODY * 2 + "Total,lamp,5\n").rows[-1] == ("Total", "lamp", 5.0)


def test_many_unreadable_rows_are_a_misread(read):
    with pytest.raises(InputError, match=r"line 2: .* \(6 of 12 rows are unreadable"):
        read(HEADER + "a,x,4,5\nb,x,3\n" * 6)


def test_many_rows_off_the_scale_are_no_misread(read):
    assert read(HEADER + "a,x,0\n" * 50 + BODY, "1..5").rows == VOTES


def test_file_with_no_usable_vote_names_the_commonest_cause(read):
    with pytest.raises(InputError, match=r"outside the scale 10\.\.20.*no usable votes"):
        read(HEADER + BODY, "10..20")


def test_wild_value_is_kept_with_a_warning_when_there_is_no_scale(read):
    result = read(HEADER + BODY * 3 + "cy,x,45\n")
    assert result.rows[-1] == ("cy", "x", 45.0)
    assert "line 8: value 45 is far from the rest" in result.notes
