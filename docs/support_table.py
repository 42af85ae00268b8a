"""Print the table of docs/methods.md that says what each installed method supports."""

from homogen.plugin import FEATURES, current_registry

methods = current_registry().entries("discretizations")
print(f"| takes | {' | '.join(f'`{method.kind}`' for method in methods)} |")
print("|---" * (len(methods) + 1) + "|")
for feature, words in FEATURES.items():
    marks = ["yes" if feature in method.cls.supports else "–" for method in methods]
    print(f"| {words} | {' | '.join(marks)} |")
