"""The table of docs/settings.md, from the code: python -m tests.docs.settings_table"""

import re
from pathlib import Path

from stream_ir import settings
from stream_ir.cli.flags import choices_of
from stream_ir.settings.load import flag

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
GROUPS = {
    "Board": settings.BoardSettings,
    "Redis": settings.RedisSettings,
    "Kafka": settings.KafkaSettings,
    "Events": settings.EventSettings,
    "Files": settings.FileSettings,
    "Worker": settings.WorkerSettings,
    "HTTP": settings.HttpSettings,
    "Logs": settings.LogSettings,
}


def tables():
    lines, listed = [], set()
    for title, group in GROUPS.items():
        lines += [f"### {title}", "", "| flag | default | meaning |", "| --- | --- | --- |"]
        for name, field in group.model_fields.items():
            if name not in listed:
                listed.add(name)
                default = (
                    ""
                    if field.default is None
                    else f"`{str(field.default).replace('False', 'false')}`"
                )
                choices = ", ".join(f"`{choice}`" for choice in choices_of(field))
                meaning = field.description + f" One of {choices}." * bool(choices)
                lines.append(f"| `{flag(name)}` | {default} | {meaning.replace('|', '&#124;')} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(re.split(r"(?m)^### ", PAGE.read_text())[0] + tables())
