from openxml_audit import OpenXmlValidator


def assert_valid_package(path):
    assert [str(error) for error in OpenXmlValidator().validate(path).errors] == []
