-- A Wireshark dissector for Layercast:  wireshark -X lua_script:layercast.lua run.pcap
--
-- Each datagram is one msgpack array: [version, run, kind, link, ...fields of that kind, check].

local VERSION = 2
local CRC_SIZE, LONG_CHECK_SIZE = 4, 16
local BAD, GOOD, UNVERIFIED = 0, 1, 2

local KINDS = {
  [0] = { "data", "epoch", "flow", "generation", "withheld", "stamp", "sequence", "body" },
  { "probe", "epoch", "flow", "frontier", "expired", "finished", "failing", "supply", "sequence" },
  { "feedback", "epoch", "flow", "number", "acknowledged", "ack_delay", "reordering", "released",
    "limit", "credit", "lost", "gaps", "onward", "base_share", "shortfalls" },
  { "message", "stamp", "number", "content" },
  { "ping", "stamp" },
  { "ack", "stamp", "delivered", "heard", "heard_by" },
  { "padding", "body" },
  { "uncoded", "epoch", "flow", "generation", "layer", "place", "sequence", "body" },
  { "closing", "epoch", "flow", "generation", "stamp", "symbols", "symbol_size", "sequence", "counts" },
}
local IN_INFO = {
  generation = true, sequence = true, frontier = true, acknowledged = true, released = true,
  number = true, delivered = true,
}

local layercast = Proto("layercast", "Layercast")
for short = 16, 24 do KINDS[short] = KINDS[0] end -- generations with fewer symbols

local fields, kind_names = {}, {}

for number, kind in pairs(KINDS) do kind_names[number] = kind[1] end

local function define(name, make, ...)
  local label = name:gsub("_", " ")
  fields[name] = fields[name] or make("layercast." .. name, label, ...)
end

define("version", ProtoField.uint8)
define("run", ProtoField.uint32, base.HEX)
define("kind", ProtoField.uint8, base.DEC, kind_names)
define("link", ProtoField.uint32)
define("body", ProtoField.bytes)
define("shortfalls", ProtoField.uint32)
define("shortfall", ProtoField.string)
define("content", ProtoField.string)
define("counts", ProtoField.string)
define("message", ProtoField.string)
define("check", ProtoField.bytes)
define("check_status", ProtoField.uint8, base.DEC,
  { [BAD] = "bad", [GOOD] = "good", [UNVERIFIED] = "unverified" })
for _, kind in pairs(KINDS) do
  for place = 2, #kind do define(kind[place], ProtoField.uint64) end
end
layercast.fields = fields

local damaged = ProtoExpert.new("layercast.damaged", "Damaged datagram",
  expert.group.CHECKSUM, expert.severity.WARN)
layercast.experts = { damaged }

-- msgpack

local CONSTANTS = { [0xc0] = "nil", [0xc2] = "false", [0xc3] = "true" }
local SIZED = { -- the type, and the width of the number that follows the tag
  [0xc4] = { "bin", 1 }, [0xc5] = { "bin", 2 }, [0xca] = { "float", 4 }, [0xcb] = { "float", 8 },
  [0xcc] = { "uint", 1 }, [0xcd] = { "uint", 2 }, [0xce] = { "uint", 4 }, [0xcf] = { "uint", 8 },
  [0xd0] = { "int", 1 }, [0xd1] = { "int", 2 }, [0xd2] = { "int", 4 }, [0xd3] = { "int", 8 },
  [0xd9] = { "str", 1 }, [0xdc] = { "array", 2 },
}

-- The value at an offset, and the offset after it. Raises an error if there is none.
local function read(tvb, start)
  local tag, at = tvb(start, 1):uint(), start + 1
  local value, size = {}, 0
  if tag < 0x80 then
    value.count = UInt64(tag)
  elseif tag >= 0xe0 then
    value.text = tostring(tag - 0x100)
  elseif CONSTANTS[tag] then
    value.text = CONSTANTS[tag]
  elseif tag >= 0x90 and tag < 0xa0 then
    value.type, size = "array", tag - 0x90
  elseif tag >= 0xa0 and tag < 0xc0 then
    value.type, size = "str", tag - 0xa0
  else
    local width = SIZED[tag][2]
    local number = tvb(at, width)
    value.type, at = SIZED[tag][1], at + width
    if value.type == "uint" then value.count = number:uint64()
    elseif value.type == "int" then value.text = tostring(number:int64())
    elseif value.type == "float" then value.text = tostring(number:float())
    else size = number:uint() end
  end
  if value.type == "array" then
    for place = 1, size do value[place], at = read(tvb, at) end
  elseif value.type == "str" then
    value.text, at = tvb(at, size):string(), at + size
  elseif value.type == "bin" then
    value.bytes, value.text, at = size > 0 and tvb(at, size), size .. " bytes", at + size
  end
  value.range = tvb(start, at - start)
  return value, at
end

local function show(value)
  if value.type ~= "array" then return value.text or tostring(value.count) end
  local parts = {}
  for place, item in ipairs(value) do parts[place] = show(item) end
  return "[" .. table.concat(parts, ", ") .. "]"
end

-- The check

local CRC_TABLE = {}
for byte = 0, 255 do
  local crc = byte
  for _ = 1, 8 do crc = bit.bxor(bit.rshift(crc, 1), bit.band(crc, 1) * 0xedb88320) end
  CRC_TABLE[byte] = crc
end

local function crc32(text)
  local band, bxor, rshift, crc = bit.band, bit.bxor, bit.rshift, 0xffffffff
  for place = 1, #text do
    crc = bxor(rshift(crc, 8), CRC_TABLE[band(bxor(crc, text:byte(place)), 0xff)])
  end
  return bit.bnot(crc) % 0x100000000
end

local function check_status(tvb, check)
  if check:len() ~= CRC_SIZE then return UNVERIFIED end
  return crc32(tvb:raw(0, tvb:len() - CRC_SIZE - 2)) == check:uint() and GOOD or BAD
end

-- The packet

-- Adds one of a kind's fields to the tree, and returns its words for the Info column, if any.
local function add_field(tree, name, value)
  if name == "body" then
    tree:add(fields.body, value.bytes)
    return value.text
  elseif name == "shortfalls" then
    local list = tree:add(fields.shortfalls, value.range, #value)
    for _, each in ipairs(value) do
      local words = string.format("generation %s, tier %s, lacks %s, escalation %s",
        show(each[1]), show(each[2]), show(each[3]), show(each[4]))
      list:add(fields.shortfall, each.range, words)
    end
    return #value > 0 and "shortfalls=" .. #value
  elseif name == "counts" then
    tree:add(fields.counts, value.range, show(value))
    return "counts=" .. show(value)
  elseif name == "content" then
    local content = tree:add(fields.content, value.range, show(value))
    if not value[2] then return "epoch " .. show(value[1]) end
    local message = show(value[2])
    content:add(fields.message, value[2].range, message)
    if message == "request" then return "request q=" .. show(value[3]) end
    return message == "code" and "code height=" .. show(value[3]) or message
  end
  tree:add(fields[name], value.range, value.count)
  return IN_INFO[name] and name .. "=" .. show(value)
end

local function add_packet(tvb, tree)
  local packet, after = read(tvb, 0)
  local kind = KINDS[packet[3].count:tonumber()]
  assert(after == tvb:len() and #packet == #kind + 4)
  for place, name in ipairs({ "version", "run", "kind", "link" }) do
    tree:add(fields[name], packet[place].range, packet[place].count:tonumber())
  end
  local info = { kind[1], "link=" .. show(packet[4]) }
  for place = 2, #kind do
    info[#info + 1] = add_field(tree, kind[place], packet[place + 3]) or nil
  end
  return table.concat(info, " "), packet[#packet].bytes
end

local function ends_with_bin(tvb, size)
  return tvb:len() >= size + 8 and tvb(tvb:len() - size - 2, 2):uint() == 0xc400 + size
end

local function dissect(tvb, pinfo, root)
  if not (ends_with_bin(tvb, CRC_SIZE) or ends_with_bin(tvb, LONG_CHECK_SIZE)) then return false end
  local tag = tvb(0, 1):uint()
  if tag == 0xdc then  -- an array of more than 15, with two bytes of length
    if tvb(1, 1):uint() ~= 0 or tvb(3, 1):uint() ~= VERSION then return false end
  elseif tag < 0x96 or tag > 0x9f or tvb(1, 1):uint() ~= VERSION then
    return false
  end

  local tree = root:add(layercast, tvb())
  local parsed, info, check = pcall(add_packet, tvb, tree)
  local status = BAD
  if parsed and check then
    tree:add(fields.check, check)
    status = check_status(tvb, check)
  else
    info = "malformed"
  end
  tree:add(fields.check_status, status):set_generated()
  if status == BAD then
    tree:add_proto_expert_info(damaged)
    info = info .. " [bad check]"
  end
  pinfo.cols.protocol = "Layercast"
  pinfo.cols.info = info
  return true
end

layercast:register_heuristic("udp", dissect)
