"""Compare two JSON Schemas."""

from tests.surface import is_within

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def narrowings(old, new):
    """Each place where `new` refuses something that `old` accepted, or gives it another default."""

    def options(schema, whole):
        if "$ref" in schema:
            return options(whole["$defs"][schema["$ref"].rpartition("/")[2]], whole)
        parts = schema.get("anyOf") or schema.get("oneOf")
        return [option for part in parts for option in options(part, whole)] if parts else [schema]

    def compared(was, now, place):
        if now is False or (was is True and now not in (True, {})):
            return [place]
        if now is True:
            return []
        found = (
            [f"{place}: default"]
            if "default" in was and not is_within(was["default"], now.get("default"))
            else []
        )
        for option in options(was, old):
            found += min((faults(option, other, place) for other in options(now, new)), key=_distance)
        return found

    def faults(was, now, place):
        allowed = [each.get("enum", [each["const"]] if "const" in each else None) for each in (was, now)]
        kinds = (was.get("type"), now.get("type"))
        if kinds[1] not in (None, kinds[0]) and kinds != ("integer", "number"):
            return [f"{place}: type"]
        if allowed[1] is not None and not set(allowed[0] or [object()]) <= set(allowed[1]):
            return [f"{place}: values"]
        found = [f"{place}: {key}" for key in _LOWER if key in now and was.get(key, -1e300) < now[key]]
        found += [f"{place}: {key}" for key in _UPPER if key in now and was.get(key, 1e300) > now[key]]
        found += [f"{place}: pattern"] * (now.get("pattern") not in (None, was.get("pattern")))
        found += [
            f"{place}: needs {key}" for key in now.get("required", []) if key not in was.get("required", [])
        ]
        for key, part in was.get("properties", {}).items():
            found += compared(part, now.get("properties", {}).get(key, False), f"{place}.{key}")
        for key, part in was.get("patternProperties", {}).items():
            found += compared(part, now.get("patternProperties", {}).get(key, False), f"{place}.*")
        for number, part in enumerate(was.get("prefixItems", [])):
            found += compared(part, dict(enumerate(now.get("prefixItems", []))).get(number, False), place)
        for key in ("items", "additionalProperties", "propertyNames"):
            if was.get(key, True) is not False:
                found += compared(was.get(key, True), now.get(key, True), f"{place}.*")
        return found

    return compared(old, new, "study")


def _distance(faults):
    """An option for another type or stock is no match, however few its faults."""
    return any(fault.endswith((": type", ".stock: values", ".stock: pattern")) for fault in faults), len(
        faults
    )
