"""`decode` reads ISUP as tshark does, which is the only check on the codings later than 1988."""

import re

import pytest

from harness import tshark
from harness.packets import circuit_msu, m3ua_capture

IAM = "01 00 2001 0a 03 02 06 04 0310 2143 {} 00"
ANM = "09 01 {} 00"

# A message with {} for a parameter's octets, and for each of our fields tshark's.
FIELDS = {
    "nature_of_connection_indicators": ("01 {} 2001 0a 03 02 00 04 0310 2143", 1, {
        "satellite": "satellite_indicator", "continuity_check": "continuity_check_indicator",
        "echo_device": "echo_control_device_indicator"}),
    "forward_call_indicators": ("01 00 {} 0a 03 02 00 04 0310 2143", 2, {
        "international": "forw_call_natnl_inatnl_call_indicator",
        "end_to_end_method": "forw_call_end_to_end_method_indicator",
        "interworking": "forw_call_interworking_indicator",
        "end_to_end_information": "forw_call_end_to_end_information_indicator",
        "isup_all_the_way": "forw_call_isdn_user_part_indicator",
        "preference": "forw_call_preferences_indicator",
        "isdn_access": "forw_call_isdn_access_indicator",
        "sccp_method": "forw_call_sccp_method_indicator"}),
    "backward_call_indicators": ("06 {} 00", 2, {
        "charge": "charge_indicator", "called_status": "called_partys_status_indicator",
        "called_category": "called_partys_category_indicator",
        "end_to_end_method": "backw_call_end_to_end_method_indicator",
        "interworking": "backw_call_interworking_indicator",
        "end_to_end_information": "backw_call_end_to_end_information_indicator",
        "isup_all_the_way": "backw_call_isdn_user_part_indicator",
        "holding": "backw_call_holding_indicator",
        "isdn_access": "backw_call_isdn_access_indicator",
        "echo_device": "backw_call_echo_control_device_indicator",
        "sccp_method": "backw_call_sccp_method_indicator"}),
    "optional_forward_call_indicators": (IAM.format("0801 {}"), 1, {
        "closed_user_group": "clg_call_ind", "segmentation": "simple_segmentation_ind",
        "connected_line_request": "connected_line_identity_request_ind"}),
    "optional_backward_call_indicators": (ANM.format("2901 {}"), 1, {
        "in_band_information": "inband_information_ind",
        "diversion_may_occur": "call_diversion_may_occur_ind",
        "segmentation": "simple_segmentation_ind", "mlpp_user": "mlpp_user"}),
    "information_request_indicators": ("03 {} 00", 2, {
        "calling_address": "calling_party_address_request_indicator",
        "holding": "info_req_holding_indicator",
        "calling_category": "calling_partys_category_request_indicator",
        "charge_information": "charge_information_request_indicator",
        "malicious_call": "malicious_call_ident_request_indicator"}),
    "information_indicators": ("04 {} 00", 2, {
        "calling_address": "calling_party_address_response_indicator",
        "hold_provided": "hold_provided_indicator",
        "calling_category": "calling_partys_category_response_indicator",
        "charge_information": "charge_information_response_indicator",
        "unsolicited": "solicited_indicator"}),
    "redirection_information": (IAM.format("1302 {}"), 2, {
        "indicator": "redirecting_ind", "original_reason": "original_redirection_reason",
        "counter": "redirection_counter", "reason": "redirection_reason"}),
    "event_information": ("2c {} 00", 1, {
        "indicator": "event_ind", "presentation_restricted": "event_presentation_restr_ind"}),
    "echo_control_information": ("32 01 3701 {} 00", 1, {
        "outgoing_information": "OECD_inf_ind_vals", "incoming_information": "IECD_inf_ind_vals",
        "outgoing_request": "OECD_req_ind_vals", "incoming_request": "IECD_req_ind_vals"}),
    "message_compatibility_information": ("33 01 3801 {} 00", 1, {
        "end_node": "transit_at_intermediate_exchange_ind", "release_call": "Release_call_ind",
        "send_notification": "Send_notification_ind",
        "discard_message": "Discard_message_ind_value",
        "discard_if_not_passed": "Pass_on_not_possible_val"}),
    "parameter_compatibility_information": (ANM.format("3903 f4 {} 80"), 1, {
        "end_node": "transit_at_intermediate_exchange_ind", "release_call": "Release_call_ind",
        "send_notification": "Send_notification_ind",
        "discard_message": "Discard_message_ind_value",
        "discard_parameter": "Discard_parameter_ind", "if_not_passed": "Pass_on_not_possible_ind"}),
    "calling_party_number": (IAM.format("0a03 {} 21"), 2, {
        "nature": "calling_party_nature_of_address_indicator", "incomplete": "ni_indicator",
        "presentation": "address_presentation_restricted_indicator",
        "screening": "screening_indicator"}),
    "user_to_user_indicators": (IAM.format("2a01 {}"), 1, {
        "response": "UUI_type", "service_1": "UUI_req_service1", "service_2": "UUI_req_service2",
        "service_3": "UUI_req_service3"}),
    "hop_counter": (IAM.format("3d01 {}"), 1, {None: "hop_counter"}),
    "propagation_delay_counter": (IAM.format("3102 {}"), 2, {None: "propagation_delay_counter"}),
    "call_history_information": (ANM.format("2d02 {}"), 2, {None: "call_history_info"}),
    "transmission_medium_requirement_prime": (IAM.format("3e01 {}"), 1, {
        None: "transmission_medium_requirement_prime"}),
}
# These bits change what the other fields are.
STRUCTURAL = {("parameter_compatibility_information", 7), ("user_to_user_indicators", 0)}


def capture_of(bodies):
    return m3ua_capture([circuit_msu(1, body) for body in bodies])


def our_value(message, parameter, field):
    value = message[parameter]
    value = value[0] if isinstance(value, list) else value
    return value[field] if field else value


def test_each_bit_lands_in_the_field_that_tshark_gives_it(tools):
    cases = [(parameter, fields, template.format(f"{1 << bit:0{2 * octets}x}"))
             for parameter, (template, octets, fields) in FIELDS.items()
             for bit in range(8 * octets) if (parameter, bit) not in STRUCTURAL]
    capture = capture_of(body for *_, body in cases)
    names = sorted({name for *_, fields in FIELDS.values() for name in fields.values()})
    table = tshark.rows(capture, [f"isup.{name}" for name in names], "-Eoccurrence=f")
    theirs = [dict(zip(names, row)) for row in table]
    ours, _ = tools.decode(capture)
    assert len(ours) == len(theirs) == len(cases)
    for (parameter, fields, body), message, row in zip(cases, ours, theirs):
        for field, name in fields.items():
            assert our_value(message, parameter, field) == int(row[name], 0), (field, body)


def test_later_messages_have_tsharks_types_and_an_optional_part(tools):
    types = [*range(0x32, 0x39), *range(0x40, 0x43)]  # tshark does not look into SDM
    capture = capture_of(f"{kind:02x} 01 3d0107 00" for kind in types)
    theirs = tshark.rows(capture, ["_ws.col.Info", "isup.hop_counter"])
    other_names = {"IDS": "IRS"}
    rows = [(info.split()[0], hops) for info, hops in theirs]
    ours, _ = tools.decode(capture)
    assert [(message["message"], message["hop_counter"]) for message in ours] == [
        (other_names.get(name, name), int(hops)) for name, hops in rows]


@pytest.mark.parametrize("body, expected", [
    ("0c 02 00 03 83e3f4", {"cause_indicators": {
        "value": 99, "name": "parameter not implemented", "location": 3, "coding": 0,
        "diagnostic": "f4"}}),
    ("18 01 01 02 03 09", {"circuit_group_supervision_type": 1,
                           "range_and_status": {"circuits": 4, "marked": [1, 4]}}),
    ("02 02 00 03 80 650f", {"subsequent_number": {"digits": "56F"}}),
    (ANM.format("f401aa f401bb"), {"parameter_244": "aa", "parameter_244_2": "bb"}),
    ("e1 ffee", {"content": "ffee"}),
    ("0c 02 00 09 80", {"malformed": "a parameter runs past the end"}),
])
def test_parameters_are_printed(tools, body, expected):
    (message,), _ = tools.decode(capture_of([body]))
    assert {key: message.get(key) for key in expected} == expected


def test_text_names_the_message_and_its_numbers(tools):
    text = tools.run("decode", tools.file(capture_of([IAM.format("0a04 0317 6587")]))).stdout
    assert re.search(r"IAM.*called_party_number.*1234.*calling_party_number.*5678", text, re.DOTALL)
