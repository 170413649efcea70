from common.notes import Notes


def test_notes_keep_their_order_and_repeats_and_name_their_file():
    notes = Notes(["First."])
    notes.about("data/a.csv").extend(["Odd.", "Odd."])
    notes.add("Last.")
    assert list(notes) == ["First.", "a.csv: Odd.", "a.csv: Odd.", "Last."]
    assert notes.texts == ["First.", "Odd.", "Odd.", "Last."]


def test_merging_joins_only_the_notes_of_its_block():
    notes = Notes()
    notes.about("before").add("Odd.")
    with notes.merging():
        for file in "abcda":
            with notes.merging():
                notes.about(file).extend(["Odd.", "Odd."])
            notes.about("b").add("Short.")
    assert list(notes) == ["before: Odd.", "a, b, c and 1 more: Odd.", "b: Short."]
