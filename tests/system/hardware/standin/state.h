/* The cards and what is wired to them, in a file that every process maps. It outlives a kill, as a card's outputs do.
   layout.py reads these declarations: keep to one member a line. Of each enum, the first is the default. */

/* Where NI's documents are silent, each thing that a card might do. */
typedef enum { ERROR_AT_ONCE, OVERWRITE, QUEUE } SecondWrite; /* in one period */
typedef enum { HOLD, UNDERFLOW_ERROR } NoWrite; /* in a period */
typedef enum { RETURNS, BLOCKS } LateWait;
typedef enum { HALTED, GOES_ON, TIMES_OUT } AfterLoss; /* the task, after an error in a wait or a read */
typedef enum { NEWEST, OLDEST, EACH_IN_TURN, NEXT } LateRead; /* which sample it gives when several are unread */
typedef enum { NOTHING, WARNING, OVERFLOW_ERROR } LongPause; /* between reads, where no wait is called */
typedef enum { AT_COMMIT, AT_SET_UP, AT_START, AT_FIRST_USE } Objection; /* to a timing that the card lacks */
typedef enum { TAKEN, REFUSED } OutputProperties; /* the real-time ones */
typedef enum { NONE, DIGITAL, ANALOG, ALL_LINES, ALL_LINES_ALIKE } Watchdog; /* a chassis' covers its modules */

typedef enum { FHN, FHN_LEAKY, FHN_CUBIC } Model;

typedef struct {
    char name[32];
    char product[32];
    char module_of[32];  /* the name of its CompactDAQ chassis */
    int inputs;
    int outputs;
    int hardware_timed;  /* 2: says so, and objects later */
    int untimed_outputs;  /* 1: only its inputs take a clock. 2: and it does not say so */
    int even_inputs;
    int pairs_in_a_run;  /* a differential input's minus side is the pin so far after it */
    int simultaneous;
    int simulated;  /* as in NI MAX: reads and waits return at once, and a read gives a sine over the whole range */
    Watchdog watchdog;
    int needs_reset;  /* no call clears its expiry */
    int chassis;  /* a clock reaches only the cards of its own chassis */
    int unplugged;
    int expired;
    double max_input_hz;
    double max_output_hz;
    double reach_v;
    double call_s;  /* what a read or a write takes */
    double ghost_s;  /* the time constant with which its converter forgets the input before */
    double deadline_s;  /* of the watchdog; 0 while it is not running */
    double expiry_v[32];
    double output_v[32];
    double peak_v[32];
} Card;

typedef struct {
    int ai;  /* pins: card x 32 + channel, or -1 */
    int ao;
    int slow_ai;
    int slow_ao;
    int loopback;
    Model model;
    double eps;
    double a;
    double gamma;
    double beta;
    double I;
    double quintic;  /* this x u^5 is taken from the fast equation */
    double leak;  /* and this x v from the slow one */
    double pole_tu;  /* u is read through it */
    double time_unit_s;
    double volts_per_unit;
    double offset_v;
    double input_gain;
    double input_offset_v;
    double noise_v;
    double u;
    double v;
    double filtered_u;
} Generator;

typedef struct {
    int call;
    int code;
    int64_t after;
    int64_t every;
    int64_t times;
    double stall_s;
} Fault;

typedef struct {
    int card_count;
    int generator_count;
    int fault_count;
    int real_time;
    int scan_skew;
    SecondWrite second_write;
    NoWrite no_write;
    LateWait late_wait;
    AfterLoss after_loss;
    LateRead late_read;
    LongPause long_pause;
    Objection objection;
    OutputProperties output_properties;
    int crashes;  /* in the next read */
    int breaches;
    int64_t reads;
    int64_t second_writes;
    int64_t stalls;
    int64_t noise_seed;
    int64_t stall_seed;
    double now_s;
    double top_speed;
    double settling_s;
    double start_s;
    double stall_every_s;
    double stall_s;
    double next_stall_s;
    Card cards[8];
    Generator generators[32];
    Fault faults[16];
} State;
