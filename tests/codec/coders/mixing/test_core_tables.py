from scripts.generate_tables import generated_files


def test_the_generated_tables_are_current():
    for path, text in generated_files().items():
        assert path.read_text() == text, "run python scripts/generate_tables.py"
