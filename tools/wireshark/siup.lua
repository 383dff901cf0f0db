-- A Wireshark dissector for the Satellite ISDN User Part (Q.768), over MTP3 and M3UA.
-- Part of sigstp; GPL-2.0-or-later. It uses no bit operators, which differ between Lua versions.

local siup = Proto("siup", "Satellite ISDN User Part")

local SERVICE_INDICATOR = 10
local LABEL_LENGTH = 7
local SETUP, RELEASE = 1, 3

-- Table 3/Q.768
local messages = {
    [1] = "Setup", [2] = "Setup acknowledge", [3] = "Release", [4] = "Update",
    [8] = "Out of service", [9] = "Back in service",
}

local media = {
    [0] = "Speech", [2] = "64 kbit/s unrestricted", [3] = "3.1 kHz audio",
    [6] = "64 kbit/s preferred", [7] = "2 x 64 kbit/s", [8] = "384 kbit/s", [9] = "1536 kbit/s",
    [10] = "1920 kbit/s",
}

local fields = {
    cic = ProtoField.uint16("siup.cic", "CIC", base.DEC, nil, 0x0fff),
    isc_opc = ProtoField.uint16("siup.isc_opc", "Outgoing exchange", base.DEC, nil, 0x3fff),
    isc_dpc = ProtoField.uint16("siup.isc_dpc", "Incoming exchange", base.DEC, nil, 0x3fff),
    type = ProtoField.uint8("siup.type", "Message type", base.DEC, messages),
    tmr = ProtoField.uint8("siup.tmr", "Transmission medium requirement", base.DEC, media),
    tmr_prime = ProtoField.uint8("siup.tmr_prime", "Medium to fall back to", base.DEC, media),
    tmu = ProtoField.uint8("siup.tmu", "Transmission medium used", base.DEC, media),
    usi = ProtoField.bytes("siup.usi", "User service information"),
    usi_prime = ProtoField.bytes("siup.usi_prime", "User service information prime"),
    llc = ProtoField.bytes("siup.llc", "Low layer compatibility"),
    hlc = ProtoField.bytes("siup.hlc", "High layer compatibility"),
    check = ProtoField.uint8("siup.continuity_check", "Continuity check", base.DEC,
        {[0] = "None", [1] = "Will be made"}, 0x01),
    assured = ProtoField.uint8("siup.continuity", "Continuity", base.DEC,
        {[0] = "Being checked", [1] = "Assured"}, 0x01),
    release_cause = ProtoField.uint8("siup.release_cause", "Cause", base.DEC,
        {[1] = "Lack of capacity", [2] = "Subnetwork failure", [3] = "Premature release"}, 0x03),
    service_cause = ProtoField.uint8("siup.service_cause", "Cause", base.DEC,
        {[0] = "Maintenance", [1] = "Subnetwork failure"}, 0x01),
    range = ProtoField.uint8("siup.range", "Circuits in the range"),
    marked = ProtoField.uint16("siup.marked_cic", "Marked CIC"),
    unknown = ProtoField.bytes("siup.unknown_parameter", "Unknown parameter"),
}
siup.fields = fields

local malformed = ProtoExpert.new("siup.malformed", "The message is cut short",
    expert.group.MALFORMED, expert.severity.ERROR)
siup.experts = {malformed}

local function add_range(tree, value, cic)
    local count = value(0, 1):uint()
    local item = tree:add(fields.range, value(0, 1))
    for index = 0, math.min(count, 8 * (value:len() - 1)) - 1 do
        local octet = value(1 + math.floor(index / 8), 1)
        if octet:bitfield(7 - index % 8, 1) == 1 then
            item:add(fields.marked, octet, cic + index)
        end
    end
end

-- Table 4/Q.768. Two codes are read by the message that they are in.
local function field_of(code, message_type)
    if code == 0x10 then
        return message_type == SETUP and fields.check or fields.assured, true
    elseif code == 0x12 then
        return message_type == RELEASE and fields.release_cause or fields.service_cause, true
    end
    local numbers = {[0x02] = fields.tmr, [0x3e] = fields.tmr_prime, [0x35] = fields.tmu}
    local octets = {
        [0x1d] = fields.usi, [0x30] = fields.usi_prime, [0x5d] = fields.hlc, [0x5f] = fields.llc,
    }
    return numbers[code] or octets[code], numbers[code] ~= nil
end

-- False if the last one runs past the end.
local function add_parameters(tvb, tree, message_type, cic)
    local at = LABEL_LENGTH
    while at < tvb:len() do
        if at + 2 > tvb:len() or at + 2 + tvb(at + 1, 1):uint() > tvb:len() then
            return false
        end
        local code, length = tvb(at, 1):uint(), tvb(at + 1, 1):uint()
        local field, is_number = field_of(code, message_type)
        if code == 0x16 and length > 0 then
            add_range(tree, tvb(at + 2, length), cic)
        elseif field and length > 0 then
            tree:add(field, tvb(at + 2, is_number and 1 or length))
        else
            tree:add(fields.unknown, tvb(at, 2 + length))
        end
        at = at + 2 + length
    end
    return true
end

function siup.dissector(tvb, pinfo, root)
    local tree = root:add(siup, tvb())
    local summary, whole = "SIUP", tvb:len() >= LABEL_LENGTH
    if whole then
        local cic, message_type = tvb(0, 2):le_uint() % 4096, tvb(6, 1):uint()
        tree:add_le(fields.cic, tvb(0, 2))
        tree:add_le(fields.isc_opc, tvb(2, 2))
        tree:add_le(fields.isc_dpc, tvb(4, 2))
        tree:add(fields.type, tvb(6, 1))
        summary = string.format("%s (CIC %d)", messages[message_type] or "Unknown", cic)
        whole = add_parameters(tvb, tree, message_type, cic)
    end
    if not whole then
        tree:add_proto_expert_info(malformed)
    end
    pinfo.cols.protocol = "SIUP"
    pinfo.cols.info = summary .. (whole and " " or " [Malformed] ")
    pinfo.cols.info:fence()
    return tvb:len()
end

DissectorTable.get("mtp3.service_indicator"):add(SERVICE_INDICATOR, siup)
