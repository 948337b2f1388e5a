"""The keys and choices of a JSON Schema by their place in a file, whatever its definitions are called."""


def keys_of(schema):
    """The keys of the table at each place, and under "PLACE =" its choices. `*` is any name and `[]` any item."""
    found = {}

    def visit(node, place, followed):
        if not isinstance(node, dict):
            return
        reference = node.get("$ref")
        if reference and reference not in followed:
            target = schema
            for part in reference.split("/")[1:]:
                target = target[part]
            visit(target, place, {*followed, reference})
        for choice in node.get("enum", [node["const"]] if "const" in node else []):
            found.setdefault(f"{place} =", []).append(choice)
        for key, child in node.get("properties", {}).items():
            found.setdefault(place, []).append(key)
            visit(child, f"{place}.{key}", followed)
        for child in [*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])]:
            visit(child, place, followed)
        visit(node.get("additionalProperties"), f"{place}.*", followed)
        visit(node.get("items"), f"{place}[]", followed)

    visit(schema, "case", set())
    return {place: list(dict.fromkeys(names)) for place, names in found.items()}
