"""How large the input may be. Each limit lies above real use, and input past it is refused before any work."""

SCENARIO_BYTES = 10_000_000
SCENARIO_VALUES = 2_000_000  # with aliases written out
NESTING = 20
DATA_BYTES = 500_000_000
TRACE_SLOTS = 100_000_000
LINKS = 50_000
PORTS = 128
CONFLICTS = 2_000_000
SCHEDULES = 20_000
FLOW_LINKS = 100_000  # flows times links
STATES = 1_000  # of a Markov chain
BLOCKS = 512
DELAY = 100_000  # of the scheduler's reports, in slots
POINTS = 10_000
LINK_ROWS = 5_000_000  # points times links and flows
REPLICATIONS, HORIZON_REPLICATIONS = 10_000, 100_000
PART_ROWS = 50_000_000  # groups times links, or flows times flows
RUN_BYTES = 1.25e9  # for all replications of a point. With the program itself, that makes 1.5 GB
# What one replication takes, as measured: for a link or flow, a group, and a hop, and for each measure or state of one.
SUBBAND_BYTES = 100  # for each beyond a link's first
REPORT_BYTES = 64  # for each number of a report that is on its way
DOPPLER_BYTES = 1500  # for each subband of each link, if any has Doppler fading: three copies of its filter
ROW_BYTES, PART_BYTES, HOP_BYTES, FORMULA_SHARE = 3000, 700, 100, 0.15
TAIL_LINKS = 4_096
BURSTS = 2_000_000  # queued in one replication, where times are kept. A burst is a link's arrivals in one slot
QUEUE = 10**9  # of a buffer or a deadline
SLOTS = 10**12
PACKETS = 1_000_000  # in one slot on one link
# Where flows keep their packets' times, a `service` may be this many times the link's highest rate, or so many packets.
SERVICE_GAIN, SERVICE_PACKETS = 4, 32
FADING_PACKETS = 20_000  # the same under Rayleigh fading, where each number has its own chance
DOPPLER_CYCLES = (1e-12, 10)  # in a slot, at least and at most. Beyond 10, the slots' correlation is below 1%
WEIGHT = 1e12  # of α, β and γ
